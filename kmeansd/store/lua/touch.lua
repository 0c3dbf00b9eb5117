#!lua flags=allow-oom
-- Rewrites a field of a record, so that a WAIT on this connection has a write to wait for. A
-- replica that has this write has the record's earlier ones too. Returns 1, or 0 if this server
-- lacks the record.
local key = record_key(args.kind, args.id)
if call('EXISTS', key) == 0 then return 0 end
call('HSET', key, 'id', args.id)
return 1
