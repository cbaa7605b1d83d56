export type Attributes = Readonly<Record<string, string | number | undefined>>;

export interface TraceSpan {
  readonly traceId: string;
  /** The W3C header that makes another span its child, in this process or in another. */
  readonly traceParent: string | undefined;
  set(attributes: Attributes): void;
  end(failure?: unknown): void;
}

export interface SpanOptions {
  readonly parent?: string;
  readonly kind?: 'server' | 'client';
  readonly attributes?: Attributes;
}

export interface Tracer {
  startSpan(name: string, options: SpanOptions): TraceSpan;
  /** Sends the spans that are still waiting. */
  close(): Promise<void>;
}

/** Undefined while tracing is off, so that `tracer?.startSpan(...)` then costs nothing, not even its arguments. */
export let tracer: Tracer | undefined;

function isWanted({
  OTEL_SDK_DISABLED,
  OTEL_TRACES_EXPORTER,
  OTEL_EXPORTER_OTLP_ENDPOINT,
  OTEL_EXPORTER_OTLP_TRACES_ENDPOINT,
}: NodeJS.ProcessEnv): boolean {
  if (OTEL_SDK_DISABLED?.toLowerCase() === 'true' || OTEL_TRACES_EXPORTER === 'none') return false;
  return [OTEL_TRACES_EXPORTER, OTEL_EXPORTER_OTLP_ENDPOINT, OTEL_EXPORTER_OTLP_TRACES_ENDPOINT].some(Boolean);
}

/** Loads OpenTelemetry only if the standard variables name somewhere to send traces. */
export async function startTracing(serviceName: string): Promise<Pick<Tracer, 'close'>> {
  if (isWanted(process.env)) tracer ??= (await import('./open-telemetry')).openTracer(serviceName);
  return { close: async () => tracer?.close() };
}

/** The span lasts until the work ends. */
export function within<T>(span: TraceSpan | undefined, work: Promise<T>): Promise<T> {
  if (span)
    work.then(
      () => span.end(),
      (error) => span.end(error),
    );
  return work;
}

/** The span lasts until the last batch is read, and counts the rows. */
export function spanning<Batch extends { readonly length: number }>(
  span: TraceSpan | undefined,
  batches: AsyncIterable<Batch>,
): AsyncIterable<Batch> {
  async function* counted(open: TraceSpan): AsyncGenerator<Batch> {
    let rows = 0;
    let failure: unknown;
    try {
      for await (const batch of batches) {
        rows += batch.length;
        yield batch;
      }
    } catch (error) {
      throw (failure = error);
    } finally {
      open.set({ 'db.response.returned_rows': rows });
      open.end(failure);
    }
  }
  return span ? counted(span) : batches;
}
