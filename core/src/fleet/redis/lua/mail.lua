-- Putting entries in inboxes, and counting each sender's messages that are still unread.

local FIRST_TEMPORARY_ID = 2 ^ 30
local dropped = 0
local tallies, has_new_mail, is_rung, has_lease = {}, {}, {}, {}
-- The inboxes whose entries have all been taken. Each is deleted at the end, unless mail comes.
local is_spent = {}

-- The asks of all clients count as one sender's.
local function sender_of(from)
  return (tonumber(from) or 0) >= FIRST_TEMPORARY_ID and 'asks' or from
end

-- An agent's counts: those that are stored, as far as they have been read, and the new ones.
local function tally(id)
  tallies[id] = tallies[id] or { old = {}, new = {} }
  return tallies[id]
end

local function unread(id, sender)
  local counts = tally(id)
  if not counts.old[sender] then
    counts.old[sender] = counter(prefix .. 'unread:' .. id, sender)
  end
  return counts.new[sender] or counts.old[sender]
end

local function append(to, from, count, items)
  if is_spent[to] then
    is_spent[to] = nil
    write('stream', 'XTRIM', prefix .. 'inbox:' .. to, 'MAXLEN', 0)
  end
  write('stream', 'XADD', prefix .. 'inbox:' .. to, '*', 'from', from, 'count', count, 'items', items)
  if has_new_mail[to] then
    return
  end
  has_new_mail[to] = true
  local owner = call('HGET', owners, to)
  if owner and (has_lease[owner] or call('HEXISTS', leases, owner) == 1) then
    has_lease[owner] = true
    gather('set', 'SADD', prefix .. 'ready:' .. owner, to)
    if not is_rung[owner] then
      is_rung[owner] = true
      write('stream', 'XADD', prefix .. 'bell:' .. owner, 'MAXLEN', 1, '*', 'id', to)
    end
  end
end

-- Gives the number of the sender's messages that the agent has not read, if it keeps these.
local function send(to, from, count, items)
  if tonumber(to) >= FIRST_TEMPORARY_ID then
    local inbox = prefix .. 'inbox:' .. to
    if call('ZSCORE', asks, to .. ' ' .. from) and call('EXISTS', inbox) == 0 then
      write('stream', 'XADD', inbox, '*', 'from', from, 'count', count, 'items', items)
    else
      dropped = dropped + count
    end
    return
  end
  local state = standing(to)
  if state == 'removed' then
    dropped = dropped + count
    return
  elseif not state then
    write('set', 'SADD', strays, to)
  end
  append(to, from, count, items)
  local sender = sender_of(from)
  tally(to).new[sender] = unread(to, sender) + count
  return tally(to).new[sender]
end

local function write_counts()
  for id, counts in pairs(tallies) do
    for sender, count in pairs(counts.new) do
      if count > 0 and count ~= counts.old[sender] then
        write('hash', 'HSET', prefix .. 'unread:' .. id, sender, count)
      end
    end
    for sender, count in pairs(counts.new) do
      if count <= 0 and counts.old[sender] ~= 0 then
        write('hash', 'HDEL', prefix .. 'unread:' .. id, sender)
      end
    end
  end
  if dropped > 0 then
    write('hash', 'HSET', meta, 'dropped', counter(meta, 'dropped') + dropped)
  end
end
