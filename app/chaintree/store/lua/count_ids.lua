#!lua flags=no-writes
-- The ids learned in all up to the journal's head, Redis's clock, and the entries that the caller
-- lacks to stand at that head.
-- include prelude
-- include tail
-- arguments: generation, base, n: number, hash

local model, now = open_model(generation), clock()
check_position(model, base, n, hash)
check_indexed()
return {tonumber(redis.call('HGET', MODEL, 'ids')), math.floor(now), tail(model, n, now)}
