#!lua flags=allow-oom
-- Erases a job or a dataset. Returns its blobs' locators, or nil if the owner has no such record.
if not is_visible(args.kind, args.id, args.owner) then return nil end
return erase(args.kind, args.id)
