import type { ChannelOptions } from '@grpc/grpc-js';

/** For both ends of a connection to an adapter. */
export const transportOptions = {
  // Batches travel in chunks, but a fragment or a DAS row is as large as the statement or the value in it.
  'grpc.max_receive_message_length': 2 ** 30,
  'grpc.enable_channelz': 0,
} satisfies ChannelOptions;

/** Finds a peer that vanished without closing its socket, which would otherwise hold its transactions open. */
export const keepaliveOptions = {
  'grpc.keepalive_time_ms': 30_000,
  'grpc.keepalive_timeout_ms': 30_000,
} satisfies ChannelOptions;

/** A client keeps at most this many fragments prepared on one stream. */
export const MAX_PREPARED_FRAGMENTS = 1024;
