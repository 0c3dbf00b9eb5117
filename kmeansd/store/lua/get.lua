#!lua flags=no-writes
-- Returns the record of a job or a dataset, or nil if the owner has no such record.
require_primary()
if not is_visible(args.kind, args.id, args.owner) then return nil end
return call('HGETALL', record_key(args.kind, args.id))
