-- A client's message. The client's receipt keeps a repeated call from sending it twice.

local RECEIPT_LIFE, ASK_LIFE, PLACES_FOR_ASKS = 3600000, 600000, 64

local client, number = take(), tonumber(take())
local to, from, items, own_size = take(), take(), take(), tonumber(take())
if counter(receipts, client) >= number then
  return { 'ok' }
end

local state, size = standing(to)
local is_ask = sender_of(from) == 'asks'
size = size or own_size
if state == 'halted' or state == 'faulted' or state == 'removed' then
  return { 'stopped', state }
elseif unread(to, sender_of(from)) >= size + (is_ask and PLACES_FOR_ASKS or 0) then
  return { 'full', size }
end

write('hash', 'HSET', receipts, client, number)
write('zset', 'ZADD', clients, now + RECEIPT_LIFE, client)
mark_layout()
if is_ask then
  write('zset', 'ZADD', asks, now + ASK_LIFE, from .. ' ' .. to)
end
send(to, from, 1, items)
write_counts()

-- What clients that died have left.
for _, other in ipairs(call('ZRANGEBYSCORE', clients, 0, now, 'LIMIT', 0, 4)) do
  if other ~= client then
    write('zset', 'ZREM', clients, other)
    write('hash', 'HDEL', receipts, other)
  end
end
for _, ask in ipairs(is_ask and call('ZRANGEBYSCORE', asks, 0, now, 'LIMIT', 0, 4) or {}) do
  write('zset', 'ZREM', asks, ask)
  write(false, 'DEL', prefix .. 'inbox:' .. ask:match('^%d*'))
end
apply()
return { 'ok' }
