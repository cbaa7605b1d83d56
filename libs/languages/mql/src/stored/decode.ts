import { required, TriviumError } from '@trivium/errors';
import { type Batch, decodeDocument, type Document, fieldsDecoder } from '@trivium/values';

/** Beyond this many, finding the fields costs more than decoding them all. */
const MAX_DECODED_FIELDS = 30;

/** The documents of a batch's first column. To decode a field is most of the work, so only those that are read are. */
export function documentsWith(names: ReadonlySet<string> | undefined): (batch: Batch) => Document[] {
  const decode = names && names.size <= MAX_DECODED_FIELDS ? fieldsDecoder(names) : decodeDocument;
  return ({ length, vectors: [vector] }) => {
    if (vector?.layout !== 'bytes') throw new TriviumError('INTERNAL', 'A stored collection gave no documents.');
    return Array.from({ length }, (_, row) => decode(vector.values, required(vector.offsets[row])));
  };
}
