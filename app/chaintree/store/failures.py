"""Redis's errors and the scripts' refusals, as our own errors. None repeats a secret."""

import re

from redis import exceptions

from chaintree.errors import ChaintreeError, DamagedModel, NewerFormat, Unavailable


class Stale(Exception):
    """The caller's idea of a model is out of date, and nothing was written. It should reload."""


class Absent(Stale):
    """The model has none of its keys."""


class Diverged(Stale):
    """The journal does not pass through the caller's position."""


class Unindexed(Stale):
    """A large batch's ids must be indexed before any id is looked up."""


class Outrun(Stale):
    """Ids have been learned since the caller looked its own up."""


class Full(Unavailable):
    """Redis has no room for a write, in its memory or on its disk."""


FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
_PASSING = (
    exceptions.ConnectionError,
    exceptions.TimeoutError,
    exceptions.AskError,
    exceptions.TryAgainError,
    exceptions.ClusterError,
    exceptions.ReadOnlyError,
    exceptions.RedisClusterException,
    OSError,
)
# What a blocked command and WAIT are told when their server becomes a replica.
_DEMOTED = ("UNBLOCKED force unblock", "WAIT cannot be used with replica")
_REFUSAL = re.compile(r"REFUSED (\w+) <(.*)>")
_MODEL_NAME = re.compile(r"chaintree:\{(.+?)\}:")
_NO_MEMORY = "Redis is out of memory: raise its maxmemory or delete a model"
_NO_DISK = "Redis cannot write to its disk, which may be full"
_CAUSES: list[tuple[type[Exception] | tuple[type[Exception], ...], str]] = [
    (exceptions.AuthenticationError, "Redis refused the user name or password, or needs one"),
    (exceptions.BusyLoadingError, "Redis is still loading its data"),
    (exceptions.OutOfMemoryError, _NO_MEMORY),
    (exceptions.ReadOnlyError, "Redis is a read-only replica, and its primary is needed"),
    ((exceptions.TryAgainError, exceptions.AskError), "Redis Cluster is moving the model's slot"),
    ((exceptions.ClusterError, exceptions.RedisClusterException), "Redis Cluster is not whole"),
    ((exceptions.TimeoutError, TimeoutError), "Redis does not answer in time"),
]
# Errors that redis-py has no class for, by a word of their text.
_WORDS = {
    "permissions to access": (
        "Redis does not permit its user a key that is needed: allow ~chaintree:*, and for an input "
        "stream outside that, ~STREAM and ~STREAM:dead"
    ),
    "permissions to run": "Redis does not permit its user a command that is needed",
    "OOM ": _NO_MEMORY,
    "MISCONF": _NO_DISK,
    "NOREPLICAS": "Redis has too few replicas to accept writes",
    "BUSY ": "Redis is busy with a script",
    "certificate is not valid for": (
        "Redis's TLS certificate is for another name than the one that it is reached by. Behind "
        "Sentinels, give them resolve-hostnames and announce-hostnames"
    ),
    "CERTIFICATE_VERIFY_FAILED": "Redis's TLS certificate is not trusted; see ?ssl_ca_certs=FILE",
    "Connection refused": "Redis cannot be reached (connection refused)",
}


def may_pass(error: Exception) -> bool:
    """Whether the same command may well succeed in a moment."""
    if any(word in str(error) for word in _DEMOTED):
        return True
    return isinstance(error, _PASSING) and not isinstance(error, exceptions.AuthenticationError)


def damaged(name: str, what: str) -> DamagedModel:
    return DamagedModel(
        f"model {name} is damaged in Redis, perhaps by eviction: {what}. "
        "Import a saved copy over it, or delete it"
    )


def explained(error: Exception, key: str = "") -> ChaintreeError | Stale:
    """What to raise for an error of a command on this key."""
    text = str(error)
    owner = _MODEL_NAME.match(key)
    if owner and (refusal := _REFUSAL.search(text)):
        return _refused(owner[1], refusal[1], refusal[2])
    if "WRONGTYPE" in text:
        what = "a key holds the wrong type of value"
        return damaged(owner[1], what) if owner else DamagedModel(f"in Redis, {what}")
    if owner and "ID specified in XADD" in text:
        return damaged(owner[1], "its journal is ahead of its header")
    causes = [cause for kind, cause in _CAUSES if isinstance(error, kind)]
    causes += [cause for word, cause in _WORDS.items() if word in text]
    if causes:
        return (Full if causes[0] in (_NO_MEMORY, _NO_DISK) else Unavailable)(causes[0])
    if isinstance(error, exceptions.ResponseError):
        # What Redis quotes may be a command's arguments.
        return Unavailable("Redis refused a command: " + re.split("['\"`]", text)[0][:200])
    return Unavailable("Redis cannot be reached")


def _refused(name: str, kind: str, what: str) -> ChaintreeError | Stale:
    if kind == "damaged":
        return damaged(name, what)
    if kind == "newer":
        return NewerFormat(
            f"model {name} has a newer {what} than this version of chaintree knows, "
            "and was left untouched. Upgrade chaintree"
        )
    kinds = {"absent": Absent, "diverged": Diverged, "unindexed": Unindexed, "outrun": Outrun}
    return kinds.get(kind, Stale)(what)
