-- Applies one batch's writes, all or none.
--
-- KEYS[1] is the shard's hash, KEYS[2] its outbox, KEYS[3] its inventory, KEYS[4] the set of all customers,
-- and the other keys are those written. No inventory lists that set, since another shard may empty it.
-- ARGV is the owner, the commit number, the writes and, if there are any, the messages for the outbox.
-- The writes are one MessagePack list, which costs both ends far less than an argument for each value. Each
-- is a command, its key's index and its values. Those are strings, because Lua keeps only 14 digits of a number.
-- Returns 1 if the commit is in Redis and 0 if the caller's copy of the shard is out of date.
-- Fails with LOST and a key's index if the inventory lists a key that is gone, since writing to it would hide that.

local owner, last, listed = unpack(redis.call('HMGET', KEYS[1], 'owner', 'commit', 'listed'))
local is_listed = listed == last -- A new shard has neither.
local number = tonumber(ARGV[2])
last = tonumber(last or 0)
if owner ~= ARGV[1] then return 0 end
if last == number then return 1 end -- The reply was lost, and the client has sent the commit again.
if last ~= number - 1 then return 0 end

local writes = cmsgpack.unpack(ARGV[3])
if ARGV[4] then writes[#writes + 1] = {'HSET', 2, {ARGV[2], ARGV[4]}} end

-- Redis does not undo a script that fails, so whatever could fail is tried before the first write.
-- A key of the wrong type makes these reads fail. A full Redis refuses the first write and no later one.
local size_of = {
  HSET = 'HLEN', HSETNX = 'HLEN', HDEL = 'HLEN',
  SADD = 'SCARD', SREM = 'SCARD', ZADD = 'ZCARD', ZREM = 'ZCARD', DEL = 'EXISTS',
}
local removes = {HDEL = true, SREM = true, ZREM = true, DEL = true}
local to_relist = {} -- The keys that this commit may make or empty.
if is_listed and redis.call('SCARD', KEYS[3]) == 0 then
  if last > 0 then return redis.error_reply('LOST 3') end
  to_relist[1] = true
end
for _, write in ipairs(writes) do
  local index = write[2]
  local is_absent = redis.call(size_of[write[1]], KEYS[index]) == 0
  if is_listed and index ~= 4 and (is_absent or removes[write[1]]) then
    -- The lease's owner has the outbox's messages in memory too.
    if is_absent and index ~= 2 and redis.call('SISMEMBER', KEYS[3], KEYS[index]) == 1 then
      return redis.error_reply('LOST ' .. index)
    end
    to_relist[index] = true
  end
end
redis.call('HSET', KEYS[1], 'commit', ARGV[2], 'listed', is_listed and ARGV[2] or '')
for _, write in ipairs(writes) do
  redis.call(write[1], KEYS[write[2]], unpack(write[3]))
end
for index in pairs(to_relist) do
  redis.call(redis.call('EXISTS', KEYS[index]) == 1 and 'SADD' or 'SREM', KEYS[3], KEYS[index])
end
return 1
