#!lua flags=allow-oom
-- Gives the token's part back to the queue, without counting a death against it.
if held_part(args.id, args.token) then requeue_part(args.id, args.token) end
