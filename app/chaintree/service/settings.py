"""What an operator may set. Each field is also a variable: CHAINTREE_MAX_MODELS and so on."""

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from chaintree.learn.limits import Limits

DAY = 24 * 3600
MEGABYTE = 2**20


class ServiceSettings(BaseSettings):
    """All the processes that share a Redis should have the same limits."""

    model_config = SettingsConfigDict(
        env_prefix="CHAINTREE_",
        env_ignore_empty=True,
        hide_input_in_errors=True,
        allow_inf_nan=False,
    )

    redis_url: SecretStr | None = Field(
        None, description="A redis://, rediss://, unix:// or redis+sentinel:// address."
    )
    redis_timeout: float = Field(
        2.5, gt=0, description="Seconds to wait for Redis. A command is tried at least twice."
    )
    wait_replicas: int = Field(
        0, ge=0, description="Redis replicas that must have a write before it is acknowledged."
    )
    memory_budget_mb: float = Field(
        1024,
        gt=0,
        description="Memory for models in each worker, and the most that one forecaster may take.",
    )

    max_models: int = Field(10_000, ge=1, description="Models in all.")
    max_batch_rows: int = Field(10_000, ge=1, description="Rows in one request.")
    max_forecast_values: int = Field(
        1_000_000, ge=1, description="Times and numbers in one answer of /forecast."
    )
    max_forecast_observations: int = Field(
        100_000, ge=1, description="Rows of known covariates in one request to /forecast."
    )
    max_features: int = Field(Limits.max_features, ge=1, description="Features in a model.")
    max_name_length: int = Field(
        Limits.max_name_length, ge=1, description="Characters in a feature's name."
    )
    max_value_length: int = Field(
        Limits.max_value_length, ge=1, description="Characters in a feature's text."
    )
    max_id_length: int = Field(Limits.max_id_length, ge=1, description="Characters in an id.")
    max_nodes: int = Field(
        Limits.max_nodes, ge=1, description="The most nodes that a spec may ask for."
    )

    id_ttl: float = Field(DAY, gt=0, description="Seconds for which a learned id is remembered.")
    max_ids: int = Field(1_000_000, ge=1, description="Learned ids remembered for each model.")
    max_waiting_rows: int = Field(
        100_000, ge=1, description="Rows that wait for a label in each model. The oldest leave."
    )
    max_waiting_mb: float = Field(256, gt=0, description="The size of those rows in each model.")

    max_queued_requests: int = Field(
        4096, ge=1, description="Requests in progress in a worker, beyond which it answers 503."
    )
    max_queued_rows: int = Field(200_000, ge=1, description="Likewise, the rows in those requests.")

    checkpoint_seconds: float = Field(
        4,
        gt=0,
        description="Seconds from a model's last update to its summary, or a checkpoint if due.",
    )
    checkpoint_lease_seconds: float = Field(
        4, gt=0, description="Silence after which a checkpoint's writer is taken to be dead."
    )
