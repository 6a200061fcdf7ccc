#!lua
-- Takes or renews the lease on writing a checkpoint. Gives 1 if it is the caller's.
-- An import names no generation, and takes the lease from a checkpoint.
-- include prelude
-- include staging
-- arguments: token, lease_ms, generation, n: number
local IMPORT = '^import'

local holder = redis.call('HGET', NEXT_STATE, 'token')
local is_free = not holder or holder == token
if string.find(token, IMPORT) then
  is_free = is_free or not string.find(holder, IMPORT)
else
  local model = open_model(generation)
  is_free = is_free and n > model.checkpoint_n and not is_paused(model)
end
if not is_free then return 0 end

if holder ~= token then drop_staged() end
redis.call('HSET', NEXT_STATE, 'token', token)
redis.call('PEXPIRE', NEXT_STATE, lease_ms)
return 1
