#!lua flags=allow-oom
-- Stores the bundle ARGV[2] with a dataset, as the vectors of its texts, in place of any earlier
-- ones. Returns 'ok', 'gone' (the dataset is) or 'blob_lapsed'.
local key, reference = record_key('dataset', args.id), ARGV[2]
if call('HGET', key, 'owner') ~= args.owner then
  discard_unattached(key, reference)
  return 'gone'
end
if not replace_bundle(key, 'vectors', reference) then return 'blob_lapsed' end

-- Like a result, they count towards the owner's quota, but are never refused.
local growth = args.size - (call('HGET', key, 'vector_bytes') or 0)
call('HSET', key, 'vector_bytes', args.size)
add(STORED, args.owner, growth)
add(key, 'bytes', growth)
return 'ok'
