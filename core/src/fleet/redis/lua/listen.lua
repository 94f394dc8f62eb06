-- How a client's ask stands. It keeps the ask alive.

local ASK_LIFE = 600000

local asker, agent = take(), take()
local ask = asker .. ' ' .. agent
local expiry = tonumber(call('ZSCORE', asks, ask))
if not expiry then
  return { 'lapsed' }
elseif expiry - now < ASK_LIFE / 2 then
  write('zset', 'ZADD', asks, now + ASK_LIFE, ask)
  apply()
end
return { 'ok', call('XRANGE', prefix .. 'inbox:' .. asker, '-', '+'), (standing(agent)) or '', last_id(changes) }
