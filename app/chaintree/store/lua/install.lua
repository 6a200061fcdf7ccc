#!lua
-- Makes the staged pieces a new model, in one step with removing any that it replaces.
-- include prelude
-- include staging
-- include creation
-- arguments: token, staged, header, may_replace: flag
-- arguments: ids, ids_until, waiting_bytes
header = cjson.decode(header)

local function promote_ids()
  for from, key in pairs({[NEXT_IDS] = IDS, [NEXT_WAITING] = WAITING}) do
    move_if_there(from, key)
    redis.call('HSET', key, PLACEHOLDER, '')
    redis.call('PERSIST', key)
  end
  move_if_there(NEXT_DEADLINES, DEADLINES)
  redis.call('ZADD', DEADLINES, 'inf', PLACEHOLDER)
  redis.call('PERSIST', DEADLINES)
  redis.call('HSET', MODEL, 'ids', ids, 'id_fields', staged.ids, 'waiting_bytes', waiting_bytes)
  if staged.ids > 0 then redis.call('HSET', MODEL, 'ids_until', ids_until) end
end

if redis.pcall('HGET', MODEL, 'generation') == header.generation then
  return redis.call('HGET', MODEL, 'imported')
end
local outcome = count_core_keys() > 0 and 'replaced' or 'made'
if outcome == 'replaced' and not may_replace then return 'exists' end
staged = checked_staging(token, staged)

redis.call('UNLINK', MODEL, JOURNAL, IDS, WAITING, DEADLINES, OLD_STATE, OLD_NODES, OLD_SERIES)
create_keys(header)
promote_staged(token, staged, header.n)
promote_ids()
redis.call('HSET', MODEL, 'imported', outcome)
return outcome
