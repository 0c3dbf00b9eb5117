#!lua flags=no-writes
-- Returns the version that `args.number` names, or the current one, as `version_facts` gives it.
-- Returns a verdict of `find_version` if there is none.
require_primary()
local id, verdict = find_version(args.owner, args.name, args.number)
return id and version_facts(id) or verdict
