-- Takes the commits numbered in ARGV out of the outbox, KEYS[1], and an empty outbox out of the inventory, KEYS[2].

for _, number in ipairs(ARGV) do
  redis.call('HDEL', KEYS[1], number)
end
if redis.call('EXISTS', KEYS[1]) == 0 then
  redis.call('SREM', KEYS[2], KEYS[1])
end
