#!lua flags=allow-oom
-- Records why a checkpoint was not written, and puts the next one off, for twice as long each time.
-- include prelude
-- arguments: generation, n: number, fault, first_pause: number, longest_pause: number

local model = open_model(generation)
if n > model.checkpoint_n then
  local last = tonumber(redis.call('HGET', MODEL, 'checkpoint_pause'))
  local pause = math.min(last and 2 * last or first_pause, longest_pause)
  redis.call('HSET', MODEL, 'checkpoint_fault', fault, 'checkpoint_pause', pause,
    'checkpoint_retry_at', string.format('%.6f', clock() + pause))
end
return saved(open_model(generation))
