-- Returns the values of each hash in KEYS. One call costs a worker far less than a command for each.

local found = {}
for index, key in ipairs(KEYS) do
  found[index] = redis.call('HVALS', key)
end
return found
