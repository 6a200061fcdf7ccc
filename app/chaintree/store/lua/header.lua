#!lua flags=no-writes
-- include prelude
local model = open_model()
redis.call('XLEN', JOURNAL) -- fails if it is no stream
local spec, hash, series, forgets = unpack(redis.call('HMGET', MODEL, 'spec', 'checkpoint_hash',
  'series_fields', 'checkpoint_forgets'))
if not (spec and hash) then refuse('damaged', MODEL .. ' is incomplete') end
return {model.generation, model.base, model.checkpoint, spec, tonumber(series) or 0,
  model.checkpoint_n, hash, tonumber(forgets) or 0}
