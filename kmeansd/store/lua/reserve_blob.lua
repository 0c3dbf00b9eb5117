#!lua flags=allow-oom
-- Lists a blob that is about to be written as garbage, due in `args.grace` seconds, so that it is
-- deleted unless a record attaches it by then. Also publishes the blob store's URL, if one is
-- given.
call('ZADD', GARBAGE, now + args.grace, args.locator)
if args.url then call('HSET', 'kmeansd:blob_urls', args.scheme, args.url) end
