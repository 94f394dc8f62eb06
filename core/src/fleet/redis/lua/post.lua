-- A client's message.

local ASK_LIFE, PLACES_FOR_ASKS = 600000, 64

if is_repeat then
  return { former_outcome, tonumber(former_detail) or former_detail }
end

local to, from, item, answer, own_size = take(), take(), take(), take(), tonumber(take())
local state, size = standing(to)
local is_ask = sender_of(from) == 'asks'
size = size or own_size
if state == 'halted' or state == 'faulted' or state == 'removed' then
  return conclude('stopped', state)
elseif unread(to, sender_of(from)) >= size + (is_ask and PLACES_FOR_ASKS or 0) then
  return conclude('full', unread(to, sender_of(from)))
end

mark_layout()
-- Only a VM knows whether it has taken a request, so a message in its name is a plain one.
local role = standing(from)
send(to, from, 1, (role == 'new' or role == 'running') and item or answer)
write_counts()
if is_ask then
  write('zset', 'ZADD', asks, now + ASK_LIFE, from .. ' ' .. to)
  for _, ask in ipairs(call('ZRANGEBYSCORE', asks, 0, now, 'LIMIT', 0, 4)) do
    write('zset', 'ZREM', asks, ask)
    write(false, 'DEL', prefix .. 'inbox:' .. ask:match('^%d*'))
  end
end
return conclude('ok')
