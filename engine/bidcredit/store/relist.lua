-- Makes a shard's inventory agree with whether some keys exist.
--
-- KEYS[1] is the shard's hash, KEYS[2] its inventory, and the rest are the keys.
-- With ARGV[1], the inventory is then whole as of that commit, unless there has been another.

for index = 3, #KEYS do
  redis.call(redis.call('EXISTS', KEYS[index]) == 1 and 'SADD' or 'SREM', KEYS[2], KEYS[index])
end
if ARGV[1] and redis.call('HGET', KEYS[1], 'commit') == ARGV[1] then
  redis.call('HSET', KEYS[1], 'listed', ARGV[1])
end
