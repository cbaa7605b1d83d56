import { postgresSettings } from '@trivium/contracts';

export const DATABASE = 'trivium';
export const VERSION_TEXT = `PostgreSQL ${postgresSettings.server_version} (Trivium)`;
