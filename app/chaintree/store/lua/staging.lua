-- A checkpoint is written under the NEXT keys. The token in NEXT_STATE is the lease, and they all
-- expire with it, so a writer that dies or pauses leaves nothing and can harm nothing.
-- Only an import has ids and waiting rows.
local STAGED = {state = NEXT_STATE, nodes = NEXT_NODES, series = NEXT_SERIES, ids = NEXT_IDS,
  waiting = NEXT_WAITING}

local function drop_staged()
  redis.call('UNLINK', NEXT_STATE, NEXT_NODES, NEXT_SERIES, NEXT_IDS, NEXT_WAITING, NEXT_DEADLINES)
end

local function holds_lease(token)
  return redis.call('HGET', NEXT_STATE, 'token') == token
end

-- `staged` is store/checkpoints.py's Staged, as JSON.
local function checked_staging(token, staged)
  if not holds_lease(token) then refuse('stale', 'lease') end
  staged = cjson.decode(staged)
  for part, key in pairs(STAGED) do
    local tokens = key == NEXT_STATE and 1 or 0
    if redis.call('HLEN', key) ~= staged[part] + tokens then refuse('stale', 'pieces') end
  end
  if redis.call('ZCARD', NEXT_DEADLINES) ~= staged.waiting then refuse('stale', 'pieces') end
  return staged
end

local function move_if_there(source, target)
  redis.call('UNLINK', target) -- RENAME would free it in the foreground
  if redis.call('EXISTS', source) == 1 then redis.call('RENAME', source, target) end
end

local function promote_staged(token, staged, n)
  for part, key in pairs({state = STATE, nodes = NODES, series = SERIES}) do
    move_if_there(STAGED[part], key)
    redis.call('PERSIST', key)
  end
  redis.call('HSET', MODEL, 'checkpoint', token, 'checkpoint_due', whole(n + staged.rows_to_next),
    'node_fields', staged.nodes, 'series_fields', staged.series)
end
