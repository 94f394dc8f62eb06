-- One step of one process. `redis/commit.rs` writes the arguments.

-- The items that tell a sender to wait for a receiver, to go on, and that the receiver is removed.
local FULL, ROOM, GONE = '\8', '\9', '\13'

local function notify(sender, receiver, item)
  if standing(sender) ~= 'removed' then
    append(sender, receiver, 0, item)
  end
end

-- Counts afresh from the agent's mailbox and the entries that it has not taken, so that a
-- damaged entry holds no sender back for good. A field `!ID` marks a sender that was told to wait.
local function recount(id, held, entries, notices)
  local counts = tally(id)
  for _, entry in ipairs(entries) do
    local fields = entry[2]
    local sender, count = sender_of(fields[2]), (fields[4] or ''):match('^%d%d?%d?%d?%d?%d?%d?%d?%d?$')
    if fields[1] == 'from' and count and tonumber(count) > 0 then
      held[sender] = (held[sender] or 0) + count
    end
  end
  counts.new = held
  local stored = read('HGETALL', prefix .. 'unread:' .. id)
  for index = 1, #stored, 2 do
    local field = stored[index]
    local waiter = field:match('^!(%d+)$')
    counts.old[field] = tonumber(stored[index + 1]) or -1
    if not waiter then
      held[field] = held[field] or 0
    elseif (held[waiter] or 0) < (select(2, standing(id)) or 1) then
      held[field] = 0
      notices[#notices + 1] = { waiter, id, ROOM }
    end
  end
end

local function set_aside(id, reason, content)
  write('stream', 'XADD', aside, '*', 'agent', id, 'reason', reason, 'content', content)
end

local function store(id, notices)
  local inbox = prefix .. 'inbox:' .. id
  local row, card, record, cursor = take(), take(), take(), take()
  if row ~= '' then
    announce(id, row, card)
  end
  gather('hash', 'HSET', records, id, record)
  local held = {}
  for _ = 1, take() do
    local sender = sender_of(take())
    held[sender] = tonumber(take())
  end
  for _ = 1, take() do
    local entry, reason = take(), take()
    local found = call('XRANGE', inbox, entry, entry)[1]
    set_aside(id, reason, cjson.encode(found or entry))
  end
  local rest = read('XRANGE', inbox, cursor == '' and '-' or '(' .. cursor, '+')
  recount(id, held, rest, notices)
  if cursor ~= '' and #rest > 0 then
    write('stream', 'XTRIM', inbox, 'MINID', rest[1][1])
  elseif cursor ~= '' then
    is_spent[id] = true
  end
end

local function depart(id, token, notices)
  local state, reason = take(), take()
  local _, size = standing(id)
  if state == 'damaged' then
    set_aside(id, reason, call('HGET', records, id) or '')
  end
  if state ~= '' then
    announce(id, state .. ' ' .. (size or 1), '')
    write('hash', 'HDEL', records, id)
  end
  write('hash', 'HDEL', owners, id)
  write('set', 'SREM', prefix .. 'ready:' .. token, id)
  if state == 'removed' then
    -- The id may be another's by the time that its askers look, so each is told.
    local senders = {}
    for _, entry in ipairs(call('XRANGE', prefix .. 'inbox:' .. id, '-', '+')) do
      dropped = dropped + (tonumber((entry[2][4] or ''):match('^%d+$')) or 0)
      senders[entry[2][2]] = true
    end
    for _, sender in ipairs(call('HKEYS', prefix .. 'unread:' .. id)) do
      senders[sender] = true
    end
    for sender in pairs(senders) do
      if standing(sender) == 'running' then
        notices[#notices + 1] = { sender, id, GONE }
      end
    end
    recount(id, {}, {}, notices)
    write('set', 'SREM', strays, id)
    is_spent[id] = true
  end
end

-- Plans the writes. Gives false if an agent is not this process's after all.
local function commit(token)
  local notices = {}
  -- This process reads its own mail next, in the same script.
  is_rung[token] = true
  dropped = tonumber(take())
  for _ = 1, take() do
    local action, id = take(), take()
    if call('HGET', owners, id) ~= token then
      return false
    elseif action == 'store' then
      store(id, notices)
    else
      depart(id, token, notices)
    end
  end
  for _, notice in ipairs(notices) do
    notify(unpack(notice))
  end
  for _ = 1, take() do
    local from, to, count, items, own_size = take(), take(), tonumber(take()), take(), take()
    local total = send(to, from, count, items)
    local _, size = standing(to)
    if total and count > 0 and total > (size or tonumber(own_size)) then
      tally(to).new['!' .. from] = 1
      notify(from, to, FULL)
    end
  end
  write_counts()
  for id in pairs(is_spent) do
    write(false, 'DEL', prefix .. 'inbox:' .. id)
    gather('set', 'SREM', prefix .. 'ready:' .. token, id)
  end
  return true
end
