-- Gives up a process's lease and agents, and its receipt if it has no more use for that.

local token, client = take(), take()
revoke(token)
while position < #ARGV do
  local id = take()
  if call('HGET', owners, id) == token then
    write('hash', 'HDEL', owners, id)
  end
end
write('hash', 'HDEL', receipts, client)
write('zset', 'ZREM', clients, client)
apply()
return { 'ok' }
