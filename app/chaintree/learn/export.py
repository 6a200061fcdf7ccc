"""A model as a file that is known to load: for `Regressor.save` and the service's exports alike."""

from chaintree.errors import DamagedModel, TooLarge
from chaintree.learn import archive
from chaintree.learn.model import Model
from chaintree.learn.snapshot import Arrays, Snapshot


def exported(model: Model, extra: Arrays | None = None) -> bytes:
    """Raises DamagedModel, and gives no file, if the loader would refuse it."""
    try:
        header, arrays = model.snapshot()
        data = archive.dumps(Snapshot(header, arrays | (extra or {})))
        del arrays
        Model.check(archive.loads(data))
    except (DamagedModel, TooLarge, ValueError) as error:
        raise DamagedModel(f"the model was not saved, as it would not load: {error}") from error
    return data
