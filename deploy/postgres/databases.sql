-- Run once, when PostgreSQL's volume is new.
CREATE DATABASE catalog;
CREATE DATABASE store;
CREATE DATABASE shop;
