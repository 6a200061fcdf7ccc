-- A header's versions, and the upgrade of one that is outdated. See store/versions.py.
local FORMAT, REVISION = $FORMAT_VERSION, $LEARNER_REVISION

-- The fields whose meaning depends on the version, or nil if any is missing.
local function read_versions()
  local format_1, revision_1, checkpoint_1, format, revision, checkpoint_n, checkpoint, base, due =
    unpack(redis.call('HMGET', MODEL, 'format', 'revision', 'checkpoint_n', 'format_version',
      'learner_revision', 'checkpoint_rows', 'checkpoint', 'base', 'checkpoint_due'))
  local is_format_1 = not format
  format_1, revision_1 = tonumber(format_1), tonumber(revision_1)
  if is_format_1 then format, revision, checkpoint_n = format_1, revision_1, checkpoint_1 end
  format, revision, checkpoint_n = tonumber(format), tonumber(revision), tonumber(checkpoint_n)
  if (format or 0) > FORMAT or (format_1 or 0) > 1 then refuse('newer', 'format') end
  if (revision or 0) > REVISION or (revision_1 or 0) > (is_format_1 and 1 or 0) then
    refuse('newer', 'learner revision')
  end
  if not (format_1 and revision_1 and format and format >= 1 and revision and revision >= 1
      and checkpoint_n and checkpoint) then
    return nil
  end
  local is_outdated = is_format_1 or format < FORMAT or revision < REVISION
  if is_outdated and checkpoint ~= '' then
    base = checkpoint
  elseif is_format_1 then
    base = 'blank-format-1'
  end
  return {is_outdated = is_outdated, format = format, checkpoint = checkpoint,
    checkpoint_n = checkpoint_n, base = base or '',
    checkpoint_due = not is_outdated and tonumber(due) or checkpoint_n + 1}
end

-- `checkpoint_n` is kept below `n`, so that format 1's processes wait.
local function write_checkpoint_rows(checkpoint_n, n)
  redis.call('HSET', MODEL, 'checkpoint_rows', whole(checkpoint_n),
    'checkpoint_n', whole(math.min(checkpoint_n, n - 1)))
end

local function write_versions(base, checkpoint_n, n)
  redis.call('HSET', MODEL, 'format', 1, 'revision', 0, 'format_version', FORMAT,
    'learner_revision', REVISION, 'base', base)
  write_checkpoint_rows(checkpoint_n, n)
end

-- Call before writing what an earlier version would misread. It shuts that version out.
local function upgrade(model)
  if not model.is_outdated then return end
  write_versions(model.base, model.checkpoint_n, model.n)
  redis.call('HDEL', MODEL, 'checkpoint_due')
  model.is_outdated, model.format = false, FORMAT
end
