-- Ends a client's ask, if one is given, and draws the number of its next.

local asker, agent = take(), take()
if asker then
  write('zset', 'ZREM', asks, asker .. ' ' .. agent)
  write(false, 'DEL', prefix .. 'inbox:' .. asker)
end
local number = counter(meta, 'asks')
mark_layout()
write('hash', 'HSET', meta, 'asks', (number + 1) % 2 ^ 30)
apply()
return { 'ok', number }
