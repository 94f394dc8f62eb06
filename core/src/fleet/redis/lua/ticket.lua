-- Ends a client's ask, if one is given, and draws the number of its next.

local asker, agent = take(), take()
if asker then
  write('zset', 'ZREM', asks, asker .. ' ' .. agent)
  write(false, 'DEL', prefix .. 'inbox:' .. asker)
end
-- A client may still hold a number from before the fleet was deleted, so a new count starts elsewhere.
local number = tonumber(call('HGET', meta, 'asks')) or (now * 1000 + clock[2] % 1000) % 2 ^ 30
mark_layout()
write('hash', 'HSET', meta, 'asks', (number + 1) % 2 ^ 30)
apply()
return { 'ok', number }
