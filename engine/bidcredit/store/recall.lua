-- Returns the values of each hash in KEYS but the first. One call costs a worker far less than a command for each.
-- KEYS[1] is the shard's inventory. A hash that it lists and Redis lacks gives nil, where an empty one gives a list.

local found = {}
for index = 2, #KEYS do
  local values = redis.call('HVALS', KEYS[index])
  found[index - 1] = (#values > 0 or redis.call('SISMEMBER', KEYS[1], KEYS[index]) == 0) and values
end
return found
