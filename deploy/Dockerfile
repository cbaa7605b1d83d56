# One image for the gateway and every adapter. Build it from the root of the repository:
#   docker build -f deploy/Dockerfile -t trivium .
FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm rebuild && npm run build && npm prune --omit=dev

FROM node:24-slim
ENV NODE_ENV=production TRIVIUM_HOST=0.0.0.0 TRIVIUM_SOCKET=none TRIVIUM_DATA_DIR=/var/lib/trivium
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/cli.js /usr/local/bin/trivium && install -d -o node -g node -m 700 /var/lib/trivium
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
# Prism, HTTP, and an adapter
EXPOSE 20590 20591 20592 50051
ENTRYPOINT ["trivium"]
CMD ["gateway"]
