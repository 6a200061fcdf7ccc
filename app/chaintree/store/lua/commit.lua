#!lua flags=allow-oom
-- Makes the staged pieces the model's checkpoint, and only then trims the journal.
-- include prelude
-- include staging
-- include summary
-- arguments: token, staged, generation, base, n: number, hash
-- arguments: summary, rows: number, kept_rows: number, grace_ms

local model = open_model(generation)
if model.checkpoint == token then return saved(model) end
if n <= model.checkpoint_n then refuse('stale', 'overtaken') end
check_position(model, base, n, hash)
staged = checked_staging(token, staged)

upgrade(model)
for current, old in pairs({[STATE] = OLD_STATE, [NODES] = OLD_NODES, [SERIES] = OLD_SERIES}) do
  move_if_there(current, old)
  redis.call('PEXPIRE', old, grace_ms)
end
promote_staged(token, staged, n)
write_checkpoint_rows(n, model.n)
redis.call('HSET', MODEL, 'checkpoint_hash', hash, 'checkpoint_forgets', whole(n - rows))
redis.call('HDEL', MODEL, 'checkpoint_fault', 'checkpoint_pause', 'checkpoint_retry_at')
write_summary(model, summary, n)
-- The rows before a forget may hold what it removed, so none of them is kept.
trim_journal(math.max(n - kept_rows, math.min(model.last_forget, n)))
return saved(open_model(generation))
