-- What the scripts on one model share. A failed script is not rolled back, so each makes all its
-- checks before its first write.
local MODEL, JOURNAL, IDS, WAITING, DEADLINES, MARKS, STATE, NODES, SERIES,
  NEXT_STATE, NEXT_NODES, NEXT_SERIES, OLD_STATE, OLD_NODES, OLD_SERIES,
  NEXT_IDS, NEXT_WAITING, NEXT_DEADLINES = unpack(KEYS)
local CORE_KEYS = 5
-- A member that keeps an empty collection in being, so that a missing key is always damage.
local PLACEHOLDER = '-'
-- A large batch leaves its ids in this field of IDS, and their number in that of MODEL.
local UNINDEXED = 'unindexed'
-- Even, and well below the 8,000 values at which unpack fails.
local AT_ONCE = 2000

local function refuse(kind, what)
  error({err = 'REFUSED ' .. kind .. ' <' .. (what or '') .. '>'})
end

local function clock()
  local time = redis.call('TIME')
  return time[1] + time[2] / 1e6
end

local function whole(number)
  return string.format('%d', number)
end

-- A command over any number of values. Gives its replies as one list, or their sum.
local function for_all(command, key, values)
  local replies, sum = {}, 0
  for first = 1, #values, AT_ONCE do
    local last = math.min(first + AT_ONCE - 1, #values)
    local reply = redis.call(command, key, unpack(values, first, last))
    if type(reply) == 'number' then
      sum = sum + reply
    else
      for index = 1, #reply do replies[first + index - 1] = reply[index] end
    end
  end
  return replies, sum
end

-- include versions

local function count_core_keys()
  return redis.call('EXISTS', MODEL, JOURNAL, IDS, WAITING, DEADLINES)
end

-- A field that is gone from IDS or WAITING would pass for an id that was never sent.
local function check_sizes(id_fields, has_unindexed)
  if redis.call('HLEN', IDS) ~= 1 + id_fields + (has_unindexed and 1 or 0) then
    refuse('damaged', IDS .. ' has been altered')
  end
  if redis.call('HLEN', WAITING) ~= redis.call('ZCARD', DEADLINES) then
    refuse('damaged', WAITING .. ' does not match its deadlines')
  end
end

-- The model's header, if the model is whole, of the generation given, and not too new.
local function open_model(generation)
  local found = count_core_keys()
  if found == 0 then refuse('absent') end
  local model = read_versions()
  if found < CORE_KEYS then
    for index = 1, CORE_KEYS do
      if redis.call('EXISTS', KEYS[index]) == 0 then
        refuse('damaged', KEYS[index] .. ' is missing')
      end
    end
  end
  local own_generation, n, hash, lost_writes, features, ids, id_fields, waiting_bytes, unindexed,
    summary_n, forgets, last_forget, fault, retry_at = unpack(redis.call('HMGET', MODEL,
    'generation', 'n', 'hash', 'lost_writes', 'features', 'ids', 'id_fields', 'waiting_bytes',
    UNINDEXED, 'summary_n', 'forgets', 'last_forget', 'checkpoint_fault', 'checkpoint_retry_at'))
  if not (model and own_generation and tonumber(n) and hash and tonumber(lost_writes)
      and tonumber(features) and tonumber(ids) and tonumber(id_fields)
      and tonumber(waiting_bytes)) then
    refuse('damaged', MODEL .. ' is incomplete')
  end
  check_sizes(id_fields, unindexed)
  if generation and generation ~= own_generation then refuse('stale', 'generation') end
  model.generation, model.n, model.hash = own_generation, tonumber(n), hash
  model.lost_writes, model.features = tonumber(lost_writes), tonumber(features)
  model.summary_n = math.max(tonumber(summary_n) or 0, model.checkpoint_n)
  model.forgets, model.last_forget = tonumber(forgets) or 0, tonumber(last_forget) or 0
  model.fault, model.retry_at = fault or '', tonumber(retry_at)
  return model
end

-- Whether it is too soon after a failed checkpoint for another.
local function is_paused(model)
  return model.retry_at and model.retry_at > clock()
end

-- store/lifecycle.py's Saved. Only a new checkpoint rids Redis of what has been forgotten.
local function saved(model)
  local due = model.checkpoint_due
  if model.last_forget > model.checkpoint_n then due = math.min(due, model.last_forget) end
  return {model.checkpoint_n, due, model.summary_n, model.is_outdated and 1 or 0, model.fault,
    is_paused(model) and 1 or 0}
end

-- An entry's id is the journal's count of rows and forgets, with its own.
local function entries_after(n, count)
  return redis.call('XRANGE', JOURNAL, whole(n + 1), '+', 'COUNT', count)
end

-- Refuses unless the journal leads on from this position.
local function check_position(model, base, n, hash)
  if base ~= model.base then refuse('stale', 'base') end
  if n == model.n and hash == model.hash then return end
  if n >= model.n then refuse('diverged') end
  local entry = entries_after(n, 1)[1]
  local start, previous = entry and tonumber(entry[2][2]), entry and entry[2][4]
  if start == n and previous == hash then return end
  if start and start <= n then refuse('diverged') end
  if n < model.checkpoint_n then refuse('stale', 'trimmed') end
  refuse('damaged', JOURNAL .. ' lacks entries')
end

local function check_indexed()
  if redis.call('HEXISTS', MODEL, UNINDEXED) == 1 then refuse('unindexed') end
end

local function trim_journal(n)
  redis.call('XTRIM', JOURNAL, 'MINID', whole(math.max(n, 0) + 1))
end
