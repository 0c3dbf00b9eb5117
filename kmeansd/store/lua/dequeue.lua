#!lua flags=allow-oom
-- Dequeues the first entry without waiting, and returns its id or nil. This is for a full Redis,
-- which refuses the BLMOVE that RQ dequeues with.
return call('LMOVE', QUEUE, DEQUEUED, 'LEFT', 'RIGHT')
