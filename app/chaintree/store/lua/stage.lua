#!lua
-- Writes some of a checkpoint's fields, and renews the lease.
-- include prelude
-- include staging
-- arguments: token, lease_ms, part, fields: list

if not holds_lease(token) then refuse('stale', 'lease') end
redis.call('HSET', STAGED[part], unpack(fields))
for at = 1, part == 'waiting' and #fields or 0, 2 do
  local deadline = struct.unpack('>d', fields[at + 1])
  redis.call('ZADD', NEXT_DEADLINES, deadline, fields[at])
end
for _, key in pairs(STAGED) do redis.call('PEXPIRE', key, lease_ms) end
redis.call('PEXPIRE', NEXT_DEADLINES, lease_ms)
