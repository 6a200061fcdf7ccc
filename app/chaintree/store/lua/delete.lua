#!lua flags=allow-oom
-- Removes a model in whatever state it is. Its stream marks stay for a while.
-- include prelude
-- include staging
-- arguments: marks_ttl

redis.call('EXPIRE', MARKS, marks_ttl, 'NX')
drop_staged()
redis.call('UNLINK', OLD_STATE, OLD_NODES, OLD_SERIES)
return redis.call('UNLINK', MODEL, JOURNAL, IDS, WAITING, DEADLINES, STATE, NODES, SERIES)
