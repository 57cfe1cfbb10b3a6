import { InputError } from '../core/input-error.ts';
import type { NotFetched } from '../core/memory-source.ts';
import { App, FrameContext } from './app.tsx';
import { type Surroundings, SurroundingsContext } from './panes/pane.tsx';
import type { Look } from './spans.ts';
import type { View } from './state/view.ts';
import { InkHost } from './terminal/ink-host.ts';

export interface Canvas {
  readonly columns: number;
  readonly rows: number;
  show(frame: readonly string[]): void;
}

/** A guest's memory usually arrives sooner than this, and the frame with a gap in it is then never shown. */
const GRACE_MS = 80;

/** Draws the view, and fetches the guest memory that the panes turn out to need. */
export class Painter {
  private readonly host: InkHost;
  private readonly surroundings: Surroundings;
  private frames = 0;
  private fetching = false;
  private timer: NodeJS.Timeout | undefined;
  private failure: { readonly timeline: unknown; readonly message: string } | undefined;

  constructor(
    private readonly view: View,
    private readonly canvas: Canvas,
    look: Look,
    private readonly onError: (error: unknown) => void,
  ) {
    this.host = new InkHost(onError);
    this.surroundings = { look, want: (missing) => this.want(missing) };
  }

  paint(): void {
    const { view, canvas } = this;
    const app = (
      <SurroundingsContext value={this.surroundings}>
        <FrameContext value={++this.frames}>
          <App view={view} width={canvas.columns} height={canvas.rows} />
        </FrameContext>
      </SurroundingsContext>
    );
    const wasFetching = this.fetching;
    const frame = this.host.draw(app, canvas.columns, canvas.rows);
    clearTimeout(this.timer);
    if (this.fetching && !wasFetching) this.timer = setTimeout(() => canvas.show(frame), GRACE_MS);
    else canvas.show(frame);
  }

  private want(missing: NotFetched): string | undefined {
    const { timeline } = this.view.session;
    if (this.view.guestIsRunning) return 'the guest is running';
    if (this.failure?.timeline === timeline) return this.failure.message;
    if (this.fetching) return undefined;
    this.fetching = true;
    const remember = (error: unknown) => {
      if (!(error instanceof InputError)) throw error;
      this.failure = { timeline, message: error.message };
    };
    const repaint = () => {
      this.fetching = false;
      this.paint();
    };
    missing.fetch().catch(remember).then(repaint).catch(this.onError);
    return undefined;
  }
}
