-- Applies one batch's writes, all or none.
--
-- KEYS[1] is the shard's hash, and the other keys are those written.
-- ARGV is: owner, commit number, then for each write: a command, the key's index, a count, and that
-- many values. Values stay strings, because Lua keeps only 14 digits of a number.
-- Returns 1 if the commit is in Redis and 0 if the caller's copy of the shard is out of date.

local owner, last = unpack(redis.call('HMGET', KEYS[1], 'owner', 'commit'))
local number = tonumber(ARGV[2])
last = tonumber(last or 0)
if owner ~= ARGV[1] then return 0 end
if last == number then return 1 end -- The reply was lost, and the client has sent the commit again.
if last ~= number - 1 then return 0 end

local function each_write(action)
  local at = 3
  while at <= #ARGV do
    local final = at + 2 + tonumber(ARGV[at + 2])
    action(ARGV[at], KEYS[tonumber(ARGV[at + 1])], at + 3, final)
    at = final + 1
  end
end

-- Redis does not undo a script that fails, so whatever could fail is tried before the first write.
-- A key of the wrong type makes these reads fail. A full Redis refuses the first write and no later one.
local size_of = {HSET = 'HLEN', HDEL = 'HLEN', SADD = 'SCARD', ZADD = 'ZCARD', ZREM = 'ZCARD'}
each_write(function(command, key)
  redis.call(size_of[command], key)
end)
redis.call('HSET', KEYS[1], 'commit', ARGV[2])
each_write(function(command, key, first, final)
  redis.call(command, key, unpack(ARGV, first, final))
end)
return 1
