import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { AdapterService, Requests, Responses } from '@trivium/protocol/adapter';
import { asBuffer } from '@trivium/values';

const MAX_KEPT_BYTES = 4 << 20;

let spare: BinaryWriter | undefined;

/** The generated serialisers grow a new buffer for each message, and copy it twice. */
function serialize<Message>(
  codec: { encode(message: Message, writer: BinaryWriter): BinaryWriter },
  message: Message,
): Buffer {
  const writer = spare ?? new BinaryWriter();
  // A writer that fails holds half a message.
  spare = undefined;
  const bytes = codec.encode(message, writer).finish();
  if (bytes.length <= MAX_KEPT_BYTES) spare = writer;
  return asBuffer(bytes);
}

/** The extension's one RPC, for both of its ends. */
export const connectMethod = {
  ...AdapterService.connect,
  requestSerialize: (message: Requests): Buffer => serialize(Requests, message),
  responseSerialize: (message: Responses): Buffer => serialize(Responses, message),
};
