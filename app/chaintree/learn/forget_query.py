"""What a caller asks a forecaster to forget. Every way in, and the journal, validate with this."""

from typing import Self

from pydantic import BaseModel, Field, model_validator

from chaintree.learn.observation import NamedRow, Number
from chaintree.learn.spec import STRICT


class ForgetQuery(BaseModel):
    model_config = STRICT

    series: list[NamedRow] | None = Field(
        None, description="The keys of the series, or parts of them. All if absent."
    )
    start: str | Number | None = Field(None, description="The first time whose values go.")
    end: str | Number | None = Field(
        None, description="The last time whose values go. A date stands for its whole day."
    )

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if self.series is None and self.start is None and self.end is None:
            raise ValueError("give series, start or end, to say what is to be forgotten")
        return self
