#!lua flags=no-writes
-- A page of the rows that wait, from a deadline on: its last deadline, the digests and the records.
-- include prelude
-- arguments: generation, start, count

open_model(generation)
check_indexed()
local digests = redis.call('ZRANGE', DEADLINES, start == '' and clock() or start, '(inf',
  'BYSCORE', 'LIMIT', 0, count)
local last = #digests > 0 and redis.call('ZSCORE', DEADLINES, digests[#digests]) or ''
return {last, digests, (for_all('HMGET', WAITING, digests))}
