-- Decides the status of each row of a round, and writes nothing. A request stands or falls whole.
-- The letters are those of store/entries.py.
local PLAIN, WITH_ID, LABEL = string.byte('pil', 1, 3)
local ACCEPTED, DUPLICATE, UNKNOWN, TOO_WIDE, REFUSED, MARK_MOVED = 'a', 'd', 'u', 'w', 'r', 'm'
local FEATURE = 'feature:'

-- Adds to `fresh` the names that the model lacks. Says whether there were any.
local function note_features(round, fresh, names)
  local any = false
  for _, name in ipairs(names) do
    if fresh.names[name] then
      any = true
    elseif not round.features[name] and redis.call('HEXISTS', MODEL, FEATURE .. name) == 0 then
      any, fresh.names[name], fresh.count = true, true, fresh.count + 1
    end
  end
  return any
end

local function check_request(round, request, first, first_id)
  local kinds, statuses, ids, taken = round.kinds, round.statuses, round.ids, round.taken
  local fresh, lists, widening = {names = {}, count = 0}, {}, {}
  local id, learned_before, accepted, is_sound = first_id - 1, #round.learned, 0, true
  for row = first, first + request.size - 1 do
    local kind, status = string.byte(kinds, row), ACCEPTED
    if kind == WITH_ID or kind == LABEL then
      id = id + 1
      local digest, record = ids.digests[id], round.waiting[id]
      if taken[digest] or is_learned(ids, id) then
        status = DUPLICATE
      elseif kind == LABEL then
        local list = record and unexpired_features(record, ids.now)
        if not list then
          status, is_sound = UNKNOWN, is_sound and request.skips_unknown
        elseif list ~= '' then
          if lists[list] == nil then
            lists[list] = note_features(round, fresh, cjson.decode(list))
          end
          if lists[list] then widening[#widening + 1] = row end
        end
        round.late[row] = record or nil
      end
      if status == ACCEPTED then taken[digest], round.learned[#round.learned + 1] = true, id end
    elseif kind ~= PLAIN then -- its id was looked up beforehand
      status = string.char(kind)
      is_sound = is_sound and (status == DUPLICATE or request.skips_unknown)
    end
    if status == ACCEPTED then accepted = accepted + 1 end
    statuses[row] = status
  end

  if accepted > 0 then note_features(round, fresh, request.features) end
  if is_sound and fresh.count > math.max(round.room, 0) then
    is_sound = false
    for _, row in ipairs(widening) do statuses[row] = TOO_WIDE end
  end
  local move, verdict = request.move, is_sound and ACCEPTED or REFUSED
  if move and move.old ~= (round.marks[move.stream] or redis.call('HGET', MARKS, move.stream)) then
    verdict = MARK_MOVED
  end

  if verdict == ACCEPTED then
    for name in pairs(fresh.names) do round.features[name] = true end
    round.room = round.room - fresh.count
    if move then round.marks[move.stream] = move.new end
  else
    for row = first, first + request.size - 1 do
      if statuses[row] == ACCEPTED then statuses[row] = REFUSED end
    end
    for place = #round.learned, learned_before + 1, -1 do
      taken[ids.digests[round.learned[place]]], round.learned[place] = nil, nil
    end
  end
  return verdict, id + 1
end

-- Gives a letter for each request. `round` is left with all that is to be written.
local function check_requests(round, requests)
  local verdicts, row, id = {}, 1, 1
  for index, request in ipairs(requests) do
    verdicts[index], id = check_request(round, request, row, id)
    row = row + request.size
  end
  return table.concat(verdicts)
end
