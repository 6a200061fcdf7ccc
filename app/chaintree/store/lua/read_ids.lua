#!lua flags=no-writes
-- A page of the fields that hold the learned ids, after the number of those fields.
-- include prelude
-- arguments: generation, cursor, count

open_model(generation)
local fields = tonumber(redis.call('HGET', MODEL, 'id_fields'))
return {fields, unpack(redis.call('HSCAN', IDS, cursor, 'COUNT', count))}
