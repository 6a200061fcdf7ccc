"""How a model in Redis passes from one version of chaintree to the next.

A model is *outdated* while its header names an earlier format or learner revision. A worker serves
it as it lies: it migrates the checkpoint in memory, and learns the journal's rows after it. Plain
rows are appended as before, so the earlier version's processes can go on beside ours.

The checkpoint that a replica was migrated from is its *base*, and the scripts verify it. So all our
replicas compute the same. An upgrade fixes the base and shuts the earlier version out, in one step
with the first write that it would misread: a checkpoint, a prediction that waits for its label, or
an entry that its format has no room for (`Batch.least_format`, facts, a forget).

Format 2's processes see that a model is newer, and leave it alone: a worker answers 409, and a
consumer waits. Format 1's must not be told that, as their consumer then makes dead letters of the
model's entries. They wait, and answer 503, for a model of an *earlier* revision that has rows
beyond its checkpoint. So a later header reads that way in their three fields, and has its true
values in three others. `lua/versions.lua` has the scripts' half.
"""

from collections.abc import Mapping

from chaintree.learn.snapshot import FORMAT_VERSION, LEARNER_REVISION

# The base of a model that format 1 made and never checkpointed.
BLANK_FORMAT_1 = "blank-format-1"

_FORMAT_1_FIELDS = ("format", "revision", "checkpoint_n")
_LATER_FIELDS = ("format_version", "learner_revision", "checkpoint_rows")
FIELDS = (*_FORMAT_1_FIELDS, *_LATER_FIELDS)


def is_newer(header: Mapping[str, bytes]) -> bool:
    """Raises KeyError or ValueError for a damaged header."""
    if "format_version" not in header:
        return int(header["format"]) > 1 or int(header["revision"]) > 1
    return (
        int(header["format_version"]) > FORMAT_VERSION
        or int(header["learner_revision"]) > LEARNER_REVISION
        or int(header["format"]) > 1
        or int(header["revision"]) > 0
    )


def checkpoint_rows(header: Mapping[str, bytes]) -> int:
    return int(header["checkpoint_rows" if "format_version" in header else "checkpoint_n"])
