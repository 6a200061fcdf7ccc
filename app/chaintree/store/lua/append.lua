#!lua
-- Appends the rows of several requests, and gives back the entries that the caller lacks.
-- include prelude
-- include tail
-- include ids
-- include waiting
-- include row_statuses
-- arguments: generation, base, n: number, hash, writer, sequence: number
-- arguments: kinds, joined_digests, details, least_format: number
-- arguments: extra_name, extra, chunks: list
-- `chunks` has four values for each entry: its number of rows, their digest, the rows, and their
-- looked-up records. The first entry that is written gets the `extra` field, if there is one.
local receipt_field = 'receipt:' .. writer
local RECEIPT, RECEIPT_SIZE = '>dddd', 32

-- Large rows make the journal outgrow the checkpoint sooner than their number says.
local function bring_checkpoint_forward(model, bytes)
  local rows = math.floor(bytes / $CHECKPOINT_BYTES_PER_ROW)
  if rows > 0 and model.checkpoint_due > model.n then
    model.checkpoint_due = model.checkpoint_due - rows
    redis.call('HSET', MODEL, 'checkpoint_due', whole(model.checkpoint_due))
  end
end

local function append_entries(model, statuses, late, now)
  local time, first = string.format('%.6f', now), 1
  local extras = extra_name == '' and {} or {extra_name, extra}
  for at = 1, #chunks, 4 do
    local count, digest, rows, looked_up = unpack(chunks, at, at + 3)
    local last = first + count - 1
    local own = string.sub(statuses, first, last)
    local _, accepted = string.gsub(own, ACCEPTED, '')
    if accepted > 0 then
      local records = {looked_up}
      for row = first, next(late) and last or 0 do
        if late[row] and string.sub(statuses, row, row) == ACCEPTED then
          records[#records + 1] = late[row]
        end
      end
      local chained = redis.sha1hex(model.hash .. time .. own .. digest .. table.concat(extras))
      records = table.concat(records)
      redis.call('XADD', JOURNAL, whole(model.n + accepted) .. '-0', 'after', whole(model.n),
        'previous', model.hash, 'hash', chained, 'time', time, 'fates', own,
        'rows', rows, 'late', records, unpack(extras))
      bring_checkpoint_forward(model, #rows + #records)
      model.n, model.hash, extras = model.n + accepted, chained, {}
    end
    first = last + 1
  end
end

local function checked(model, details, now)
  if joined_digests ~= '' or details.as_of then check_indexed() end
  local digests = details.as_of and {} or split_digests(joined_digests)
  local round = {kinds = kinds, ids = read_ids(digests, details.max_ids, now),
    waiting = read_waiting(digests), room = details.max_features - model.features,
    id_ttl = details.id_ttl, unindexed = details.as_of and joined_digests or '',
    statuses = {}, taken = {}, learned = {}, late = {}, features = {}, marks = {}}
  if details.as_of and details.as_of ~= round.ids.count then refuse('outrun') end
  if MARKS and redis.call('HEXISTS', MODEL, 'marked') > redis.call('EXISTS', MARKS) then
    refuse('damaged', MARKS .. ' is missing')
  end
  return round, check_requests(round, details.requests)
end

local function write_effects(round)
  if #round.learned > 0 then remember(round.ids, round.learned, round.id_ttl) end
  drop_labelled(round.ids.digests, round.waiting, round.learned)
  if round.unindexed ~= '' then
    redis.call('HSET', IDS, UNINDEXED, round.unindexed)
    redis.call('HSET', MODEL, UNINDEXED, #round.unindexed / DIGEST)
  end
  local features = {}
  for name in pairs(round.features) do
    features[#features + 1], features[#features + 2] = FEATURE .. name, ''
  end
  if #features > 0 then
    for_all('HSET', MODEL, features)
    redis.call('HINCRBY', MODEL, 'features', #features / 2)
  end
  for stream, mark in pairs(round.marks) do
    redis.call('HSET', MARKS, stream, mark)
    redis.call('HSET', MODEL, 'marked', 1)
  end
end

local model, now = open_model(generation), clock()

-- A call that is sent twice, as after a lost reply, gets the answer of the first time.
local receipt = redis.call('HGET', MODEL, receipt_field)
if receipt then
  local last_sequence, _, start, forgets = struct.unpack(RECEIPT, receipt)
  if sequence < last_sequence then refuse('stale', 'overtaken') end
  if sequence == last_sequence then
    return {start, forgets, string.sub(receipt, RECEIPT_SIZE + 1), tail(model, model.n, now)}
  end
end
check_position(model, base, n, hash)

-- With no id, new feature or mark in the round, there is nothing to decide.
local start, forgets, round, verdicts = model.n, model.forgets, nil, ''
if details ~= '' then round, verdicts = checked(model, cjson.decode(details), now) end
local statuses = round and table.concat(round.statuses) or string.rep(ACCEPTED, #kinds)
if not round or string.find(verdicts, ACCEPTED, 1, true) then
  if least_format > model.format then upgrade(model) end
  append_entries(model, statuses, round and round.late or {}, now)
  if round then write_effects(round) end
  if extra_name == 'forget' and model.n > start then
    model.last_forget = model.n
    redis.call('HSET', MODEL, 'forgets', whole(forgets + 1), 'last_forget', whole(model.n))
  end
  if start == 0 and model.format > 1 then write_checkpoint_rows(0, model.n) end
  redis.call('HSET', MODEL, 'n', whole(model.n), 'hash', model.hash,
    receipt_field, struct.pack(RECEIPT, sequence, now, start, forgets) .. statuses .. verdicts)
end
return {start, forgets, statuses .. verdicts, tail(model, n, now)}
