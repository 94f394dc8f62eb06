-- The start of every script. docs/redis.md has the layout.
--
-- Redis does not roll a script back. So `write` only checks a command and notes it, and `apply`
-- runs them all once nothing is left that could fail.

if not redis.acl_check_cmd then
  return redis.error_reply('FLUX is too old: a fleet needs Redis 7.0 or later')
end

local LAYOUT = '1'
local call = redis.call
local meta = KEYS[1]
local prefix = meta:sub(1, -#'meta' - 1)
local agents, cards, records = prefix .. 'agents', prefix .. 'cards', prefix .. 'records'
local owners, leases, changes = prefix .. 'owners', prefix .. 'leases', prefix .. 'changes'
local strays, aside, asks = prefix .. 'strays', prefix .. 'aside', prefix .. 'asks'
local receipts, clients = prefix .. 'receipts', prefix .. 'clients'

local layout = call('HGET', meta, 'layout')
if layout and layout ~= LAYOUT then
  return redis.error_reply('FLUX has this fleet in layout version ' .. layout:sub(1, 20):gsub('%c', '?')
    .. ', and this release knows only version ' .. LAYOUT)
end

local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local position = 0
local function take()
  position = position + 1
  return ARGV[position]
end

local planned, is_checked, gathered = {}, {}, {}

-- `kind` is the key's type, or false for a command that takes any.
local function write(kind, command, key, ...)
  if not is_checked[key] then
    -- While a cluster moves the slot, this fails for a key that is not here.
    local found = call('TYPE', key).ok
    if kind and found ~= kind and found ~= 'none' then
      error({ err = 'FLUX has a ' .. found .. ' at ' .. key .. ', where the fleet keeps a ' .. kind })
    end
    is_checked[key] = true
  end
  if not is_checked[command] then
    if not redis.acl_check_cmd(command, key, ...) then
      error({ err = 'NOPERM the user may not run ' .. command .. ' on ' .. key })
    end
    is_checked[command] = true
  end
  planned[#planned + 1] = { command, key, ... }
end

-- As `write`, but it joins an earlier such command on that key. Each call costs a microsecond.
local function gather(kind, command, key, member, value)
  local batch = gathered[command .. key]
  if not batch or #batch > 1000 then
    write(kind, command, key, member, value or member)
    gathered[command .. key] = planned[#planned]
  else
    batch[#batch + 1] = member
    batch[#batch + 1] = value
  end
end

-- A key that could be read is here, and of the command's type.
local function read(command, key, ...)
  local reply = call(command, key, ...)
  is_checked[key] = true
  return reply
end

-- A full server refuses a script's first write, if that may need memory, and no later one.
local function apply()
  for _, command in ipairs(planned) do
    call(unpack(command))
  end
end

local function mark_layout()
  if not layout then
    write('hash', 'HSET', meta, 'layout', LAYOUT)
  end
end

local function counter(key, field)
  return tonumber(read('HGET', key, field)) or 0
end

local function last_id(stream)
  local last = call('XREVRANGE', stream, '+', '-', 'COUNT', 1)[1]
  return last and last[1] or '0'
end

-- When it lapses, the number of its last commit, and the process's label.
local function lease_of(token)
  local expiry, commits, label = (call('HGET', leases, token) or ''):match('^(%d+) (%d+) (.*)')
  return tonumber(expiry), tonumber(commits), label
end

local function renew(token, length, commits, label)
  write('hash', 'HSET', leases, token, string.format('%d %d %s', now + length, commits, label))
end

local function revoke(token)
  write('hash', 'HDEL', leases, token)
  write(false, 'DEL', prefix .. 'ready:' .. token)
  write(false, 'DEL', prefix .. 'bell:' .. token)
end

local standings = {}

-- The agent's state, if the id was ever spawned, and the size of its mailbox.
local function standing(id)
  standings[id] = standings[id] or call('HGET', agents, id) or ''
  local state, size = standings[id]:match('^(%a+) (%d+)')
  return state, tonumber(size)
end

local function announce(id, row, card)
  standings[id] = row
  write('hash', 'HSET', agents, id, row)
  write('hash', 'HSET', cards, id, card)
  write('stream', 'XADD', changes, 'MAXLEN', '~', 1000, '*', 'id', id)
end
