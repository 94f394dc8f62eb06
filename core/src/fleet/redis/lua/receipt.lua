-- A request may arrive twice, and its first copy may even come last. So a process numbers those
-- that matter, and the server keeps the number of its latest, with what came of it.

local RECEIPT_LIFE = 3600000

local client, number = take(), tonumber(take())
local latest, former_outcome, former_detail = (call('HGET', receipts, client) or ''):match('^(%d+) (%a+) (.*)')
local is_repeat = number <= (tonumber(latest) or 0)

-- Runs the planned writes with the receipt, and gives the reply.
local function conclude(outcome, ...)
  if is_repeat then
    return { outcome, ... }
  end
  write('hash', 'HSET', receipts, client, string.format('%d %s %s', number, outcome, outcome ~= 'ok' and ... or ''))
  write('zset', 'ZADD', clients, now + RECEIPT_LIFE, client)
  -- What processes that died have left.
  for _, other in ipairs(call('ZRANGEBYSCORE', clients, 0, now, 'LIMIT', 0, 4)) do
    if other ~= client then
      write('zset', 'ZREM', clients, other)
      write('hash', 'HDEL', receipts, other)
    end
  end
  apply()
  return { outcome, ... }
end
