#!lua flags=no-writes
-- Returns 1 if Redis has room for `args.size` bytes of new data, and otherwise nil.
return has_room(args.size)
